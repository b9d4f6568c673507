"""What is said when an optional dependency is not installed."""


def missing_extra(purpose: str, extra: str) -> ImportError:
    # pip reads the extra from the installed copy, so this needs no checkout.
    cure = f'in this environment, run: pip install "kstar-stream[{extra}]"'
    return ImportError(f"{purpose} needs the {extra} extra; {cure}")
