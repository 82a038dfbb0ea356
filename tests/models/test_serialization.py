"""Stored models depend on tags and aliases, not on the names of classes and fields."""

from dataclasses import dataclass

import pytest

from gaugecast.errors import StoreError
from gaugecast.models.families.naive import Naive
from gaugecast.models.serialization import Serializable
from gaugecast.models.stored import from_dict


@dataclass(frozen=True)
class Renamed(Serializable, tag="TestOldName", aliases={"width": "breadth"}):
    width: float
    parts: tuple = ()


def test_a_renamed_class_and_field_are_stored_under_their_old_names():
    stored = {"kind": "TestOldName", "breadth": 2.0, "parts": [1, [2]]}
    assert from_dict(stored) == Renamed(2.0, (1, (2,)))
    assert Renamed(2.0, (1, (2,))).to_dict() == stored


def test_a_second_class_cannot_take_a_tag():
    with pytest.raises(TypeError, match='"Naive" is taken'):
        type("Other", (Serializable,), {}, tag="Naive")
    type("Naive", (Serializable,), {})
    assert type(from_dict(Naive(1, 1.0, 3).to_dict())) is Naive


def test_a_subclass_is_not_stored_under_its_parent_s_tag():
    with pytest.raises(TypeError, match="has no tag"):
        type("Child", (Naive,), {})(1, 1.0, 3).to_dict()


def test_an_unknown_tag_asks_for_an_upgrade():
    with pytest.raises(StoreError, match="upgrade gaugecast"):
        from_dict({"kind": "FromTheFuture"})
