# docker compose up                      one controller and both emulators, at 127.0.0.1:8000
# docker compose --profile cluster up    also two replicas on PostgreSQL, at 127.0.0.1:8080,
#                                        and Prometheus, at 127.0.0.1:9090
# No service asks for a token, so ports are published on loopback only. See docs/containers.md.

x-bbu: &bbu
  build: .
  restart: unless-stopped
  # Requests under way may take BBU_MAX_SOLVE_MS plus 30 s to finish. Docker would allow 10 s.
  stop_grace_period: 95s
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-emulator: &emulator
  <<: *bbu
  healthcheck: {disable: true}

x-replica: &replica
  <<: *bbu
  profiles: [cluster]
  command: [serve, --allow-anonymous]
  environment:
    BBU_DB: postgresql://bbu:${POSTGRES_PASSWORD:-bbu}@postgres:5432/bbu
  depends_on:
    postgres: {condition: service_healthy}
    # Compose then stops the replicas first. They end their streams, for which the proxy would wait.
    proxy: {condition: service_started}

services:
  controller:
    <<: *bbu
    command: [serve, --allow-anonymous]
    ports: ["127.0.0.1:8000:8000"]
    volumes: ["data:/data"]

  ran:
    <<: *emulator
    command: [
      emulate, ran, --url, "http://controller:8000",
      --receiver=mmse, --mcs-table=nr-64qam, --efficiency=0.78, --subbands=4, --choose-rrh,
      --reliability=0.995, --misdeclared]
    depends_on:
      controller: {condition: service_healthy}

  nfv:
    <<: *emulator
    command: [emulate, nfv, --url, "http://controller:8000"]
    depends_on:
      controller: {condition: service_healthy}

  postgres:
    image: postgres:16
    profiles: [cluster]
    restart: unless-stopped
    environment:
      POSTGRES_USER: bbu
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-bbu}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      # Over TCP: while it initialises, the server answers on its socket only.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, bbu]
      interval: 2s
      retries: 30

  replica-1: *replica
  replica-2: *replica

  proxy:
    image: haproxy:2.8
    profiles: [cluster]
    restart: unless-stopped
    ports: ["127.0.0.1:8080:8080"]
    volumes: ["./docker/haproxy.cfg:/usr/local/etc/haproxy/haproxy.cfg:ro"]
    # Its image stops it with SIGUSR1, which lets the requests under way finish.
    stop_grace_period: 95s

  cluster-ran:
    <<: *emulator
    profiles: [cluster]
    command: [
      emulate, ran, --url, "http://proxy:8080",
      --receiver=mmse, --mcs-table=nr-64qam, --efficiency=0.78, --subbands=4, --choose-rrh,
      --reliability=0.995, --misdeclared]
    depends_on: &replicas
      replica-1: {condition: service_healthy}
      replica-2: {condition: service_healthy}

  cluster-nfv:
    <<: *emulator
    profiles: [cluster]
    command: [emulate, nfv, --url, "http://proxy:8080"]
    depends_on: *replicas

  prometheus:
    image: prom/prometheus:v2.53.0
    profiles: [cluster]
    restart: unless-stopped
    ports: ["127.0.0.1:9090:9090"]
    volumes: ["./docker/prometheus.yml:/etc/prometheus/prometheus.yml:ro"]

volumes:
  data:
  postgres:
