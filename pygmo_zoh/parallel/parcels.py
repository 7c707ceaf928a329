"""A value that many tasks share: it is pickled once, and each worker unpickles it once."""

import functools
import pickle
from typing import Any, Generic, TypeVar

Content = TypeVar("Content")


class Parcel(Generic[Content]):
    def __init__(self, content: Content) -> None:
        self.content = content

    @functools.cached_property
    def _pickled(self) -> bytes:
        import cloudpickle

        return cloudpickle.dumps(self.content)

    def __reduce__(self) -> tuple[Any, ...]:
        return _opened, (self._pickled,)


@functools.lru_cache(maxsize=4)
def _opened(pickled: bytes) -> Parcel[Any]:
    return Parcel(pickle.loads(pickled))
