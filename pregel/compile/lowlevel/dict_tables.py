"""Quicker access to Numba's dicts, for the engine's loops.

Numba's C functions take keys of any size, and call `memcmp` and `memcpy` for each. These do the same to the same hash
table where keys and values are 8-byte numbers, and leave all else to Numba's. `numba/cext/dictobject.h` has the layout.
"""

from typing import Any

from llvmlite import binding

_REDIRECTED = ("new_sized", "free", "length", "lookup", "insert", "iter_next")
_LEAST_ROOM = 10  # keys. Numba would make room for 5, and growing costs more than the larger table

_RUNTIME = f"""
%Dict = type {{i64, ptr}}  ; its length and its table
; The size, free entries, entries, bytes in a key, in a value and in an entry, and the offset of the entries. Then the
; functions that compare keys and count references to keys and values, if those need any. Then the indices and entries.
%Table = type {{i64, i64, i64, i64, i64, i64, i64, ptr, ptr, ptr, ptr, ptr, [0 x i8]}}
%Entry = type {{i64, i64, i64}}  ; hash, key and value
; An iterator has the dict, its table and its length at the start, and the index of the next entry.

declare i32 @numba_dict_new_sized(ptr, i64, i64, i64)
declare void @numba_dict_free(ptr)
declare i64 @numba_dict_lookup(ptr, ptr, i64, ptr)
declare i32 @numba_dict_insert(ptr, ptr, i64, ptr, ptr)
declare i64 @llvm.smax.i64(i64, i64)

define internal ptr @table_of(ptr %dict) alwaysinline {{
  %field = getelementptr %Dict, ptr %dict, i64 0, i32 1
  %table = load ptr, ptr %field
  ret ptr %table
}}

define internal i64 @word_of(ptr %record, i64 %at) alwaysinline {{
  %field = getelementptr i64, ptr %record, i64 %at
  %word = load i64, ptr %field
  ret i64 %word
}}

define internal void @add_to(ptr %record, i64 %at, i64 %change) alwaysinline {{
  %field = getelementptr i64, ptr %record, i64 %at
  %old = load i64, ptr %field
  %new = add i64 %old, %change
  store i64 %new, ptr %field
  ret void
}}

define internal i1 @counts_no_references(ptr %table) alwaysinline {{
  %of_keys = call i64 @word_of(ptr %table, i64 9)
  %of_values = call i64 @word_of(ptr %table, i64 11)
  %either = or i64 %of_keys, %of_values
  %neither = icmp eq i64 %either, 0
  ret i1 %neither
}}

; In a table of up to 2^15 slots, an index has one byte or two.
define internal i1 @is_plain(ptr %table) alwaysinline {{
  %size = load i64, ptr %table
  %key_bytes = call i64 @word_of(ptr %table, i64 3)
  %value_bytes = call i64 @word_of(ptr %table, i64 4)
  %is_small = icmp ult i64 %size, 65535
  %key_is_word = icmp eq i64 %key_bytes, 8
  %value_is_word = icmp eq i64 %value_bytes, 8
  %are_numbers = call i1 @counts_no_references(ptr %table)
  %are_words = and i1 %key_is_word, %value_is_word
  %suit = and i1 %are_words, %are_numbers
  %plain = and i1 %suit, %is_small
  ret i1 %plain
}}

define internal ptr @entries_of(ptr %table) alwaysinline {{
  %offset = call i64 @word_of(ptr %table, i64 6)
  %entries = getelementptr %Table, ptr %table, i64 0, i32 12, i64 %offset
  ret ptr %entries
}}

; The index of the key's entry, or else -1 and the empty slot at which the search ended.
define internal {{i64, i64}} @search(ptr %table, i64 %key, i64 %hash) alwaysinline {{
start:
  %size = load i64, ptr %table
  %mask = sub i64 %size, 1
  %is_narrow = icmp ult i64 %size, 255
  %indices = getelementptr %Table, ptr %table, i64 0, i32 12
  %entries = call ptr @entries_of(ptr %table)
  br label %probe
probe:
  %unmasked = phi i64 [%hash, %start], [%following, %go_on]
  %perturbation = phi i64 [%hash, %start], [%shifted, %go_on]
  %slot = and i64 %unmasked, %mask
  br i1 %is_narrow, label %narrow, label %broad
narrow:
  %byte_at = getelementptr i8, ptr %indices, i64 %slot
  %byte = load i8, ptr %byte_at
  %from_byte = sext i8 %byte to i64
  br label %look
broad:
  %short_at = getelementptr i16, ptr %indices, i64 %slot
  %short = load i16, ptr %short_at
  %from_short = sext i16 %short to i64
  br label %look
look:
  %index = phi i64 [%from_byte, %narrow], [%from_short, %broad]
  switch i64 %index, label %compare [i64 -1, label %done  i64 -2, label %go_on]
compare:
  %entry = getelementptr %Entry, ptr %entries, i64 %index
  %its_hash = load i64, ptr %entry
  %its_key = call i64 @word_of(ptr %entry, i64 1)
  %same_hash = icmp eq i64 %its_hash, %hash
  %same_key = icmp eq i64 %its_key, %key
  %same = and i1 %same_hash, %same_key
  br i1 %same, label %done, label %go_on
go_on:
  %shifted = lshr i64 %perturbation, 5
  %times_five = mul i64 %slot, 5
  %perturbed = add i64 %times_five, %shifted
  %following = add i64 %perturbed, 1
  br label %probe
done:
  %with_index = insertvalue {{i64, i64}} poison, i64 %index, 0
  %found = insertvalue {{i64, i64}} %with_index, i64 %slot, 1
  ret {{i64, i64}} %found
}}

define i32 @pregel_dict_new_sized(ptr %made, i64 %keys, i64 %key_bytes, i64 %value_bytes) {{
  %room = call i64 @llvm.smax.i64(i64 %keys, i64 {_LEAST_ROOM})
  %status = call i32 @numba_dict_new_sized(ptr %made, i64 %room, i64 %key_bytes, i64 %value_bytes)
  ret i32 %status
}}

define void @pregel_dict_free(ptr %dict) {{
  %table = call ptr @table_of(ptr %dict)
  %are_numbers = call i1 @counts_no_references(ptr %table)
  br i1 %are_numbers, label %forget_entries, label %free
forget_entries:
  %count_field = getelementptr %Table, ptr %table, i64 0, i32 2
  store i64 0, ptr %count_field
  br label %free
free:
  call void @numba_dict_free(ptr %dict)
  ret void
}}

define i64 @pregel_dict_length(ptr %dict) {{
  %length = load i64, ptr %dict
  ret i64 %length
}}

define i64 @pregel_dict_lookup(ptr %dict, ptr %key_at, i64 %hash, ptr %value_at) noinline {{
  %table = call ptr @table_of(ptr %dict)
  %is_plain = call i1 @is_plain(ptr %table)
  br i1 %is_plain, label %ours, label %numbas
ours:
  %key = load i64, ptr %key_at, align 1
  %found = call {{i64, i64}} @search(ptr %table, i64 %key, i64 %hash)
  %index = extractvalue {{i64, i64}} %found, 0
  %is_absent = icmp slt i64 %index, 0
  br i1 %is_absent, label %done, label %read
read:
  %entries = call ptr @entries_of(ptr %table)
  %field = getelementptr %Entry, ptr %entries, i64 %index, i32 2
  %stored = load i64, ptr %field
  br label %done
done:
  %value = phi i64 [0, %ours], [%stored, %read]
  store i64 %value, ptr %value_at, align 1
  ret i64 %index
numbas:
  %theirs = call i64 @numba_dict_lookup(ptr %dict, ptr %key_at, i64 %hash, ptr %value_at)
  ret i64 %theirs
}}

define i32 @pregel_dict_insert(ptr %dict, ptr %key_at, i64 %hash, ptr %value_at, ptr %old_value_at) noinline {{
  %table = call ptr @table_of(ptr %dict)
  %is_plain = call i1 @is_plain(ptr %table)
  %free = call i64 @word_of(ptr %table, i64 1)
  %has_room = icmp sgt i64 %free, 0
  %suits = and i1 %is_plain, %has_room
  br i1 %suits, label %ours, label %numbas
ours:
  %key = load i64, ptr %key_at, align 1
  %value = load i64, ptr %value_at, align 1
  %entries = call ptr @entries_of(ptr %table)
  %found = call {{i64, i64}} @search(ptr %table, i64 %key, i64 %hash)
  %index = extractvalue {{i64, i64}} %found, 0
  %is_absent = icmp slt i64 %index, 0
  br i1 %is_absent, label %append, label %replace
replace:
  %old_field = getelementptr %Entry, ptr %entries, i64 %index, i32 2
  %old_value = load i64, ptr %old_field
  store i64 %old_value, ptr %old_value_at, align 1
  store i64 %value, ptr %old_field
  ret i32 1
append:
  %count = call i64 @word_of(ptr %table, i64 2)
  %entry = getelementptr %Entry, ptr %entries, i64 %count
  %key_field = getelementptr %Entry, ptr %entry, i64 0, i32 1
  %value_field = getelementptr %Entry, ptr %entry, i64 0, i32 2
  store i64 %hash, ptr %entry
  store i64 %key, ptr %key_field
  store i64 %value, ptr %value_field
  call void @add_to(ptr %dict, i64 0, i64 1)
  call void @add_to(ptr %table, i64 1, i64 -1)
  call void @add_to(ptr %table, i64 2, i64 1)
  %slot = extractvalue {{i64, i64}} %found, 1
  %indices = getelementptr %Table, ptr %table, i64 0, i32 12
  %size = load i64, ptr %table
  %is_narrow = icmp ult i64 %size, 255
  br i1 %is_narrow, label %narrow, label %broad
narrow:
  %byte_at = getelementptr i8, ptr %indices, i64 %slot
  %byte = trunc i64 %count to i8
  store i8 %byte, ptr %byte_at
  ret i32 0
broad:
  %short_at = getelementptr i16, ptr %indices, i64 %slot
  %short = trunc i64 %count to i16
  store i16 %short, ptr %short_at
  ret i32 0
numbas:
  %status = call i32 @numba_dict_insert(ptr %dict, ptr %key_at, i64 %hash, ptr %value_at, ptr %old_value_at)
  ret i32 %status
}}

define i32 @pregel_dict_iter_next(ptr %iterator, ptr %key_out, ptr %value_out) {{
start:
  %dict = load ptr, ptr %iterator
  %table = call ptr @table_of(ptr %dict)
  %first_table = call ptr @table_of(ptr %iterator)
  %length = load i64, ptr %dict
  %first_length = call i64 @word_of(ptr %iterator, i64 2)
  %same_table = icmp eq ptr %table, %first_table
  %same_length = icmp eq i64 %length, %first_length
  %is_unchanged = and i1 %same_table, %same_length
  br i1 %is_unchanged, label %look, label %changed
look:
  %index = call i64 @word_of(ptr %iterator, i64 3)
  %count = call i64 @word_of(ptr %table, i64 2)
  %has_more = icmp slt i64 %index, %count
  br i1 %has_more, label %read, label %exhausted
read:
  call void @add_to(ptr %iterator, i64 3, i64 1)
  %entries = call ptr @entries_of(ptr %table)
  %entry_bytes = call i64 @word_of(ptr %table, i64 5)
  %offset = mul i64 %index, %entry_bytes
  %entry = getelementptr i8, ptr %entries, i64 %offset
  %hash = load i64, ptr %entry
  %is_deleted = icmp eq i64 %hash, -1
  br i1 %is_deleted, label %look, label %give
give:
  %key_at = getelementptr i64, ptr %entry, i64 1
  %key_bytes = call i64 @word_of(ptr %table, i64 3)
  %padded = add i64 %key_bytes, 7
  %key_words = lshr i64 %padded, 3
  %value_at = getelementptr i64, ptr %key_at, i64 %key_words
  store ptr %key_at, ptr %key_out
  store ptr %value_at, ptr %value_out
  ret i32 0
changed:
  ret i32 -2
exhausted:
  ret i32 -3
}}
"""


def link_dict_tables(module: Any) -> None:
    """Redirect the calls on dicts of a loop that is linked but not yet optimised."""
    names = {f"numba_dict_{name}" for name in _REDIRECTED}
    used = [function for function in module.functions if function.name in names]
    if not used:
        return
    for function in used:
        function.name = function.name.replace("numba_", "pregel_")
    runtime = binding.parse_assembly(_RUNTIME)
    runtime.triple, runtime.data_layout = module.triple, module.data_layout
    module.link_in(runtime)
    for name in _REDIRECTED:
        module.get_function(f"pregel_dict_{name}").linkage = "internal"
