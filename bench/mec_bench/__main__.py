"""`python -m mec_bench` is the `mec-gym` command."""

from mec_bench.cli import main

if __name__ == "__main__":
    main()
