"""Has a study's work done, in as many rounds as it likes: from the journal, here, or on Dask."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import Any, Generic, TypeVar

from lazynode_hil.errors import InputError
from lazynode_hil.files import StrPath, write_atomically
from lazynode_host.batches.cluster import Cluster
from lazynode_host.batches.cores import Cores
from lazynode_host.batches.journal import Journal

_Item = TypeVar("_Item")


class WorkQueue(ExitStack, Generic[_Item]):
    """`function` is pickled once for each worker, and answers an item with what JSON can hold.

    `key` gives a digest of all that an item's answer depends on.
    """

    def __init__(
        self,
        function: Callable[[_Item], Any],
        key: Callable[[_Item], str],
        out: StrPath | None,
        workers: int | None,
        scheduler: str | None,
        timeout_s: float,
    ) -> None:
        super().__init__()
        if workers is not None and workers < 1:
            raise InputError("the number of workers must be at least 1")
        self._key, self._out, self._journal = key, out, Journal(out)
        self._place = (
            Cores(function, self, workers)
            if scheduler is None
            else Cluster(function, self, scheduler, timeout_s)
        )

    def recall(self, items: Sequence[_Item]) -> dict[_Item, Any]:
        """The answers that an interrupted study left."""
        found = ((item, self._journal.find(self._key(item))) for item in items if self._journal)
        return {item: answer for item, answer in found if answer is not None}

    def run(self, items: Sequence[_Item], collect: Callable[[_Item, Any], None]) -> None:
        def keep(item: _Item, answer: Any) -> None:
            if self._journal:
                self._journal.add(self._key(item), answer)
            collect(item, answer)

        if items:
            self._place.run(items, keep)

    def finish(self, content: Callable[[], str]) -> None:
        """Write the output, if there is one. Only then is the journal of no more use."""
        if self._out is not None:
            write_atomically(self._out, content())
        self._journal.remove()
