"""The version of the stored format, and the way from any earlier one to this one."""

from functools import cache
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, inspect

from bbu_controller.errors import quoted
from bbu_controller.store.database import Database
from bbu_controller.store.errors import StoreFormatError, UnavailableError

_FOLDER = Path(__file__).with_name("migrations")
VERSION_TABLE = "bbu_format"


@cache
def formats() -> list[str]:
    """Return every format that this release opens, newest first."""
    return [script.revision for script in ScriptDirectory(_FOLDER).walk_revisions()]


def upgrade(database: Database) -> None:
    """Create or migrate the tables in one transaction. Replicas that start together take turns."""
    with database.connect() as connection:
        if database.is_postgresql:
            _require_utf8(database, connection)
        database.lock_all(connection)
        context = MigrationContext.configure(connection, opts={"version_table": VERSION_TABLE})
        found = context.get_current_revision()
        if found is None and (others := inspect(connection).get_table_names()):
            raise StoreFormatError(
                f"{database} holds another program's tables, such as {quoted(others[0])}. "
                "Give the service a database of its own."
            )
        if found is None and database.is_postgresql:
            _require_a_schema(database, connection)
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


def _require_utf8(database: Database, connection: Connection) -> None:
    if (encoding := connection.exec_driver_sql("SHOW server_encoding").scalar()) != "UTF8":
        raise StoreFormatError(
            f"{database} has the encoding {encoding}, but ids need UTF8. Make a database with "
            "`createdb --encoding=UTF8 --locale=C --template=template0`, and move any pools "
            "there with pg_dump and pg_restore."
        )


def _require_a_schema(database: Database, connection: Connection) -> None:
    """Raise unless the role may create tables. Since PostgreSQL 15, not every role may."""
    may_create = "SELECT has_schema_privilege(current_schema(), 'CREATE')"
    if not connection.exec_driver_sql(may_create).scalar():
        raise UnavailableError(
            f"The role may not create tables in {database}. Make it the database's owner, or "
            "grant it USAGE and CREATE on the first schema of its search_path."
        )


def _newer(found: str | None) -> StoreFormatError:
    return StoreFormatError(
        f"The database has format {quoted(found)}, which a newer release wrote; this one reads up "
        f"to {quoted(formats()[0])}. Upgrade bbu-controller, or restore an earlier backup."
    )
