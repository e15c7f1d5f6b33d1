"""The HTTP service. `server.run` starts it; `app.create_app` shows how its parts fit together."""
