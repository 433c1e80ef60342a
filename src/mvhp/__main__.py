"""``python -m mvhp`` is the command."""

from mvhp.cli.main import main

if __name__ == "__main__":
    main()
