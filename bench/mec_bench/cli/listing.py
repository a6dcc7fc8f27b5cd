"""`mec-gym list`."""

from mec_bench.cli.options import AnyId


def list_ids(env_id: AnyId = None) -> None:
    """Show the ids, or one id's parameters and policies."""
    from mec_bench.report import listing

    print(listing.all_ids() if env_id is None else listing.one_id(env_id))
