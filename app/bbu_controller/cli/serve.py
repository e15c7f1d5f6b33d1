"""The `bbu serve` command."""

from typing import Annotated

import typer

from bbu_controller.cli.flags import option


def serve(
    host: Annotated[
        str | None,
        typer.Option(help="The address to listen on (BBU_HOST).", show_default="127.0.0.1"),
    ] = None,
    port: Annotated[
        int | None, typer.Option(help="0 picks a free one (BBU_PORT).", show_default="8000")
    ] = None,
    db: Annotated[
        str | None,
        option(
            "URL",
            "A SQLite file, or postgresql://... for replicas (BBU_DB).",
            show_default="sqlite:///bbu.db",
        ),
    ] = None,
    allow_anonymous: Annotated[
        bool,
        typer.Option(
            "--allow-anonymous",
            help="Without BBU_TOKENS, serve other machines all the same (BBU_ALLOW_ANONYMOUS).",
        ),
    ] = False,
    root_path: Annotated[
        str | None,
        option("PATH", "The prefix under which a proxy serves it, such as /bbu (BBU_ROOT_PATH)."),
    ] = None,
) -> None:
    """Run the service, with its dashboard at / and its API at /docs."""
    from bbu_controller.settings import read_settings

    settings = read_settings(
        host=host, port=port, db=db, allow_anonymous=allow_anonymous or None, root_path=root_path
    )

    from bbu_controller.api.server import run

    run(settings)
