"""What the commands print: data on standard output, everything else on standard error."""

import contextlib
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence


def say(message: str) -> None:
    print(f"partita: {message}", file=sys.stderr, flush=True)


def warn(messages: Iterable[str]) -> None:
    for message in messages:
        say(f"warning: {message}")


def print_csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    import csv

    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(rows)


def print_listing(records: Sequence[dict[str, object]], columns: Sequence[str], *, as_json: bool) -> None:
    """Print whole records as JSON, or some of their keys as an aligned table."""
    if as_json:
        import json

        print(json.dumps(records, indent=2))
        return
    rows = [list(columns), *([str(record[column]) for column in columns] for record in records)]
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


@contextlib.contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None] | None]:
    """Yield a function that takes the work done and the work in all, or None when this is no terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from tqdm import tqdm

    with tqdm(desc=label, bar_format="{l_bar}{bar}| {elapsed}<{remaining}", total=1, leave=False) as bar:

        def show(done: int, total: int) -> None:
            bar.total = max(total, done)
            if not total:  # A pipe does not say how long it is.
                bar.bar_format = "{desc}: {elapsed}"
            bar.update(done - bar.n)

        yield show
