# Each replica counts its own work, so each is scraped directly and not through the proxy.
scrape_configs:
  - job_name: bbu
    scrape_interval: 5s
    static_configs:
      - targets: ["replica-1:8000", "replica-2:8000"]
