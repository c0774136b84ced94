"""LightGBM's trees as arrays, evaluated without LightGBM, whose import and calls are slow.

Features are one-byte codes, a row of the matrix for each feature; 255 is a missing value or an
unseen category. A split is five numbers: feature, kind, threshold (or the number of its set of
categories), left child, right child. A child below 256 is a leaf, and 256 + n is the tree's
split n. Children come after their parents.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from treemt.core.learning import _ensemble
from treemt.core.storage.arrays import Array, check_range, offsets_of, owners

MISSING = 255
MISSING_GOES_RIGHT, MISSING_GOES_LEFT, CATEGORICAL = range(3)
FIRST_SPLIT = 256


def as_floats(codes: Array) -> Array:
    """Codes as LightGBM takes them: a row for each example, and NaN for missing."""
    values = np.append(np.arange(MISSING), np.nan).astype(np.float32)
    return values[np.ascontiguousarray(codes.T)]


@dataclass(frozen=True)
class Ensemble:
    """Boosted decision trees, in the layout that the module's docstring describes."""

    offsets: Array  # of each tree's splits
    splits: Array
    sets: Array  # 256 bits each; members go left
    values: Array  # of the leaves: a tree has one more than it has splits

    def score(self, codes: Array, vectors: bool = True) -> Array:
        """`Booster.predict(as_floats(codes), raw_score=True)`, in single precision.

        With `vectors`, AVX2 is used if this processor has it. The result is the same.
        """
        check_range(self.splits[:, 0], 0, len(codes))
        return _ensemble.score(self.offsets, self.splits, self.sets, self.values, codes, vectors)

    def check(self) -> None:
        """Raises ValueError unless the kernel can trust every index."""
        sizes = np.diff(self.offsets)
        check_range(sizes, 0, FIRST_SPLIT)
        shapes = self.offsets[0], self.splits.shape, self.sets.shape[1:], self.values.shape
        if shapes != (0, (sizes.sum(), 5), (32,), (sizes.sum() + len(sizes),)):
            raise ValueError("the trees' arrays do not fit together")
        _, kind, threshold, *children = self.splits.T
        check_range(kind, 0, 3)
        check_range(threshold[kind == CATEGORICAL], 0, len(self.sets))
        tree = owners(self.offsets)
        size, number = sizes[tree], np.arange(len(tree)) - self.offsets[tree]
        for child in children:
            is_leaf = (child >= 0) & (child <= size)
            is_split = (child - FIRST_SPLIT > number) & (child - FIRST_SPLIT < size)
            if not (is_leaf | is_split).all() or not np.isfinite(self.values).all():
                raise ValueError("a split leads nowhere")

    @staticmethod
    def of(dumped_trees: list[dict[str, Any]]) -> "Ensemble":
        """Converts the `tree_info` of LightGBM's `Booster.dump_model()`."""
        splits: list[list[int]] = []
        sets: list[Array] = []
        values: list[float] = []
        for tree in dumped_trees:
            first_split, first_leaf = len(splits), len(values)
            todo = [(tree["tree_structure"], [0], 0)]  # a node, and the place that points to it
            while todo:
                node, parent, side = todo.pop()
                if "leaf_value" in node:
                    parent[side] = len(values) - first_leaf
                    values.append(node["leaf_value"])
                else:
                    parent[side] = FIRST_SPLIT + len(splits) - first_split
                    splits.append([node["split_feature"], *_test(node, sets), 0, 0])
                    todo += [
                        (node["left_child"], splits[-1], 3),
                        (node["right_child"], splits[-1], 4),
                    ]
        return Ensemble(
            offsets_of([tree["num_leaves"] - 1 for tree in dumped_trees]),
            np.array(splits, np.int32).reshape(-1, 5),
            np.array(sets, np.uint8).reshape(-1, 32),
            np.array(values, np.float32),
        )


def _test(node: dict[str, Any], sets: list[Array]) -> tuple[int, int]:
    """A split's kind and threshold. A set of categories is added to `sets`."""
    codes = np.arange(MISSING + 1)
    if node["decision_type"] == "==":
        left = np.isin(codes, [int(category) for category in str(node["threshold"]).split("||")])
        left[MISSING] = False
    else:
        left = codes <= node["threshold"]
        # Where training saw no missing value, LightGBM reads one as 0.
        left[MISSING] = node["default_left"] if node["missing_type"] == "NaN" else left[0]
        if left[0]:
            return int(left[MISSING]), int(left[:MISSING].sum()) - 1
    sets.append(np.packbits(left, bitorder="little"))
    return CATEGORICAL, len(sets) - 1
