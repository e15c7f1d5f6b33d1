"""One replica announces a new decision to the others through PostgreSQL's NOTIFY.

This only saves time. A reader who misses an announcement finds the decision when it next looks.
"""

import asyncio
from collections.abc import Callable
from contextlib import suppress

from sqlalchemy import text

from bbu_controller.store.database import Database, libpq_settings

ANNOUNCE = text("SELECT pg_notify('bbu_decisions', :key)")


async def listen(database: Database, announced: Callable[[int], None]) -> None:
    """Pass on the key of each pool that decides, until cancelled."""
    import psycopg

    engine = database.engine
    _, arguments = engine.dialect.create_connect_args(engine.url)
    arguments = {**arguments, **libpq_settings(database.url), "autocommit": True}
    while True:
        with suppress(psycopg.Error):
            async with await psycopg.AsyncConnection.connect(**arguments) as connection:
                await connection.execute("LISTEN bbu_decisions")
                async for notice in connection.notifies():
                    announced(int(notice.payload))
        await asyncio.sleep(1)
