"""`python -m bbu_controller` is the `bbu` command."""

from bbu_controller.cli import main

if __name__ == "__main__":
    main()
