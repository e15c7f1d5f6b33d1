"""The version of the stored format, and the way from any earlier one to this one."""

from functools import cache
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import inspect

from bbu_controller.errors import quoted
from bbu_controller.store.database import Database
from bbu_controller.store.errors import StoreFormatError

_FOLDER = Path(__file__).with_name("migrations")
VERSION_TABLE = "bbu_format"


@cache
def formats() -> list[str]:
    """Return every format that this release opens, newest first."""
    return [script.revision for script in ScriptDirectory(_FOLDER).walk_revisions()]


def upgrade(database: Database) -> None:
    """Create or migrate the tables in one transaction. Replicas that start together take turns."""
    with database.connect() as connection:
        database.lock_all(connection)
        context = MigrationContext.configure(connection, opts={"version_table": VERSION_TABLE})
        found = context.get_current_revision()
        if found is None and (others := inspect(connection).get_table_names()):
            raise StoreFormatError(
                f"{database} holds another program's tables, such as {quoted(others[0])}. "
                "Give the service a database of its own."
            )
        if found not in (None, *formats()):
            raise _newer(found)
        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", str(_FOLDER).replace("%", "%%"))
        command.upgrade(config, "head")
        connection.commit()


def check(database: Database) -> None:
    """Raise unless the database answers and no newer replica has migrated it."""
    with database.connect() as connection:
        found = connection.exec_driver_sql(f"SELECT version_num FROM {VERSION_TABLE}").scalar()
    if found != formats()[0]:
        raise _newer(found)


def _newer(found: str | None) -> StoreFormatError:
    return StoreFormatError(
        f"The database has format {quoted(found)}, which a newer release wrote; this one reads up "
        f"to {quoted(formats()[0])}. Upgrade bbu-controller, or restore an earlier backup."
    )
