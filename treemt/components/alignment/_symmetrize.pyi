from treemt.core.storage.arrays import Array

def join(
    source_offsets: Array,
    of_source: Array,
    target_offsets: Array,
    of_target: Array,
    starts: int,
    grows: bool,
    final_free_words: int,
) -> bytes: ...
