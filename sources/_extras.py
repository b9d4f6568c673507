"""What is said when an optional dependency is not installed."""


def missing_extra(purpose: str, extra: str) -> ImportError:
    return ImportError(
        f"{purpose} needs the {extra} extra; "
        f'in a checkout of kstar-stream, run: pip install ".[{extra}]"'
    )
