"""Named tuples of arrays stacked by episode, into which new rows are written quickly."""

import operator
from typing import Any

from dispatchgym.envs.core.records import Array, like, stacked, with_row


class Stack:
    """`count` rows that all begin as `first`. `arrays` is replaced whenever it has to grow."""

    def __init__(self, first: tuple[Array, ...], count: int) -> None:
        self._hold(stacked(first, count))

    def _hold(self, arrays: Any) -> None:
        self.arrays = arrays
        # NumPy copies records field by field, which takes ten times as long as copying bytes.
        self._bytes = [
            (whole.reshape(-1).view("u1").data, whole[0].nbytes, whole.shape[2:])
            for whole in arrays
        ]

    def write(self, index: int, row: tuple[Array, ...]) -> None:
        for (memory, room, inner), whole, array in zip(self._bytes, self.arrays, row, strict=True):
            size = array.nbytes
            if size <= room and array.shape[1:] == inner and array.dtype == whole.dtype:
                memory[index * room : index * room + size] = array.tobytes()
            elif all(map(operator.le, array.shape, whole.shape[1:])):
                whole[(index, *map(slice, array.shape))] = array
            else:
                self._hold(with_row(self.arrays, index, row))
                return

    def row(self, index: int) -> Any:
        """Views of one row, possibly with padding."""
        return like(self.arrays, [array[index] for array in self.arrays])

    def copy(self) -> "Stack":
        twin = object.__new__(Stack)
        twin._hold(like(self.arrays, [array.copy() for array in self.arrays]))
        return twin

    def __getstate__(self) -> Any:
        return self.arrays

    def __setstate__(self, arrays: Any) -> None:
        self._hold(arrays)
