"""The `treemt` command, and `python -m treemt`."""

import signal


def main() -> None:
    # While the command loads there is nothing to clean up, so Ctrl-C may simply end it.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    from treemt import cli

    cli.main()


if __name__ == "__main__":
    main()
