"""`python -m longevity` is the `longevity` command."""

from longevity.cli.main import main

if __name__ == "__main__":
    main()
