"""The shortest chains of links from one page to another, on Wikipedia or any other MediaWiki.

    python examples/wikipedia_chains.py API_URL YOUR_EMAIL Zebra Jazz

API_URL is the wiki's api.php. The wiki's operators see YOUR_EMAIL (or a URL) on each request.
"""

import argparse

from kstar_stream import KStarError, shortest_paths_sync
from kstar_stream.sources import MediaWikiSource


def print_chains(api_url, contact, start, target, k):
    with (
        MediaWikiSource(api_url, user_agent=f"link-chains/1.0 ({contact})") as wiki,
        shortest_paths_sync(wiki, start, target, k=k, simple=True) as chains,
    ):
        chain = None
        for chain in chains:
            print(f"{chain.cost} clicks: {' > '.join(chain.vertices)}", flush=True)
        if chain is None:
            print(f"No chain of links leads from {start} to {target}.")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("api_url", help="the address of the wiki's api.php")
    parser.add_argument("contact", help="your email address or URL, for the wiki's operators")
    parser.add_argument("start", help="a page's title")
    parser.add_argument("target", help="another page's title")
    parser.add_argument("-k", type=int, default=5, help="how many chains (default: 5)")
    try:
        print_chains(**vars(parser.parse_args()))
    except (KStarError, ValueError) as error:
        raise SystemExit(f"error: {error}") from None


if __name__ == "__main__":
    main()
