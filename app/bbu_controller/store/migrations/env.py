"""Alembic's entry point. `store.migrate` hands it a connection inside a transaction."""

from alembic import context

from bbu_controller.store.migrate import VERSION_TABLE

context.configure(connection=context.config.attributes["connection"], version_table=VERSION_TABLE)
context.run_migrations()
