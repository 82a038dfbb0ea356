"""The `gaugecast` command."""


def main() -> None:
    """The entry point."""
    from gaugecast.cli.app import run_app

    run_app()
