"""In the interpreter, converts a value to its declared type, or says why it does not fit."""

import collections.abc
import copy
import dataclasses
import functools
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from pregel.compile.lowlevel.conversions import fitter
from pregel.program.shapes import Field

Fit = Callable[[Any], Any]


def wanted(field: Field) -> str:
    """What a field takes, for errors."""
    if field.kind is np.ndarray:
        return f"an array of shape {field.shape}"
    if field.has_members:
        names = f" ({', '.join(item.name for item in field.items)})" if field.record else ""
        return f"the {len(field.items)} fields{names}" if names else f"a tuple of {len(field.items)}"
    if field.is_enum:
        return f"a member of {field.kind.__name__}"
    return "text" if field.kind is str else f"a {field.kind.__name__}"


def part_labels(field: Field, label: str) -> list[str]:
    """What errors call each of a field's `items`."""
    if field.record:
        return [f"the field '{item.name}' of {label}" for item in field.items]
    if field.has_members:
        return [f"item {index} of {label}" for index in range(len(field.items))]
    return [f"a key of {label}", f"a value of {label}"] if field.kind is dict else [f"an item of {label}"]


@functools.cache
def fitter_of(field: Field, label: str, copies: bool = False) -> Fit:
    """It raises ValueError. Unless it `copies`, it returns the very container or array if that fits as it is."""
    if field.kind is object:
        return lambda value: value
    if field.optional:
        fit = fitter_of(dataclasses.replace(field, optional=False), label, copies)
        return lambda value: None if value is None else fit(value)
    if field.is_number:
        return fitter(field.kind, label)

    def misfit(value: Any) -> ValueError:
        given = f"an array of shape {value.shape}" if isinstance(value, np.ndarray) else f"the value {value!r:.60}"
        return ValueError(f"{given} does not fit {label}, which takes {wanted(field)}")

    if field.kind is np.ndarray:
        return _array_fitter(field, label, copies, misfit)
    if not field.items:
        return _single_fitter(field.kind, misfit)
    fits = [fitter_of(*pair, copies) for pair in zip(field.items, part_labels(field, label), strict=True)]
    if field.has_members:
        return _tuple_fitter(field.record._make if field.record else tuple, fits, misfit)
    if field.kind is dict:
        return _dict_fitter(fits[0], fits[1], copies, misfit)
    return _collection_fitter(field.kind, fits[0], copies, misfit)


def converted_array(array: np.ndarray, dtype: np.dtype, label: str) -> np.ndarray:
    """A float type takes any number, rounded. The others take only what they can hold exactly."""
    with np.errstate(invalid="ignore", over="ignore"):
        converted = array.astype(dtype, order="C", copy=False)
    if dtype.kind != "f" and array.dtype != dtype and (misfits := converted != array).any():
        raise ValueError(f"the value {array[misfits][0]} does not fit {label}, which holds {dtype}")
    return converted


def _array_fitter(field: Field, label: str, copies: bool, misfit: Fit) -> Fit:
    def fit(value: Any) -> np.ndarray:
        try:
            array = np.asarray(value)
        except ValueError:  # its rows differ in length
            raise misfit(value) from None
        if array.shape != field.shape or array.dtype.kind not in "biuf":
            raise misfit(value if array.dtype.kind not in "biuf" or not array.ndim else array)
        converted = converted_array(array, field.dtype, label)
        return converted.copy() if copies or not converted.flags.writeable else converted

    return fit


def _single_fitter(kind: type, misfit: Fit) -> Fit:
    def fit(value: Any) -> Any:
        if not isinstance(value, kind):
            raise misfit(value)
        return str.__str__(value) if kind is str else value  # np.str_ and the like become plain text

    return fit


def _tuple_fitter(make: Any, fits: list[Fit], misfit: Fit) -> Fit:
    def fit(value: Any) -> Any:
        if not isinstance(value, tuple) or len(value) != len(fits):
            raise misfit(value)
        fitted = make(map(operator.call, fits, value))
        return value if type(value) is type(fitted) and all(map(operator.is_, fitted, value)) else fitted

    return fit


def _collection_fitter(kind: type, fit_item: Fit, copies: bool, misfit: Fit) -> Fit:
    def fit(value: Any) -> Any:
        is_filled_dict = isinstance(value, dict) and value  # `{}` will do for an empty set
        if isinstance(value, str | bytes) or is_filled_dict or not np.iterable(value):
            raise misfit(value)
        items = list(map(fit_item, value.tolist() if isinstance(value, np.ndarray) and value.ndim == 1 else value))
        return value if not copies and type(value) is kind and all(map(operator.is_, items, value)) else kind(items)

    return fit


def _dict_fitter(fit_key: Fit, fit_value: Fit, copies: bool, misfit: Fit) -> Fit:
    def fit(value: Any) -> Any:
        if not isinstance(value, collections.abc.Mapping):
            raise misfit(value)
        keys, values = list(map(fit_key, value)), list(map(fit_value, value.values()))
        if not copies and isinstance(value, dict) and all(map(operator.is_, keys + values, [*value, *value.values()])):
            return value
        fitted = dict(zip(keys, values, strict=True))
        if type(value) is dict or not isinstance(value, dict):
            return fitted
        alike = copy.copy(value)  # a Counter or a defaultdict stays one
        alike.clear()
        alike.update(fitted)
        return alike

    return fit
