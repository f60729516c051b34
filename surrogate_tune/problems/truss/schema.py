"""The keys and types of a truss file. What ties one key to another is checked in `structure`."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from surrogate_tune.inputs.options import Options, Real, Text


def _directions(value: Any) -> str:
    text = "".join(map(str, value)) if isinstance(value, list) else str(value)
    letters = text.lower().replace(",", "").replace(" ", "")
    if not letters or not set(letters) <= set("xyz") or len(set(letters)) < len(letters):
        raise ValueError("should be one or more of the directions x, y and z, such as xy")
    return letters


Directions = Annotated[str, BeforeValidator(_directions)]
Positive = Annotated[Real, Field(gt=0)]


class Material(Options):
    elastic_modulus: Positive = Field(description="Young's modulus")
    density: Positive = Field(description="Weight per unit volume")


class DisplacementLimit(Options):
    max: Positive = Field(description="Largest displacement, in each direction separately")
    directions: Directions | None = Field(None, description="The limited directions; by default all")
    nodes: list[Text] | None = Field(None, description="The limited nodes; by default all")


class Limits(Options):
    tension: Positive = Field(description="Allowed tensile stress")
    compression: Positive = Field(description="Allowed compressive stress, as a positive number")
    buckling_coefficient: Positive | None = Field(
        None, description="k: compressive stress is also limited to k E A / L^2"
    )
    displacement: DisplacementLimit | None = Field(None, description="A limit on displacements")


class Areas(Options):
    low: Positive = Field(description="Smallest area")
    high: Positive = Field(description="Largest area")


class ReferenceDesign(Options):
    areas: list[Positive] = Field(description="One area for each group")
    weight: Real | None = Field(None, description="Its weight")
    source: Text | None = Field(None, description="Where it comes from")
    max_stress_ratio: Real | None = Field(None, description="Its largest stress over the allowed one")
    max_displacement_ratio: Real | None = Field(None, description="Its largest displacement over the limit")


class TrussSpec(Options):
    name: Text | None = Field(None, description="A title")
    units: dict[str, Text] | None = Field(None, description="Labels only; nothing is converted")
    material: Material = Field(description="The material of every member")
    nodes: dict[str, list[Real]] = Field(description="id: [x, y] or [x, y, z]")
    members: dict[str, list[Text]] = Field(description="id: [node, node]")
    groups: dict[str, list[Text]] | None = Field(
        None, description="name: [members that share one area]; by default each member has its own"
    )
    supports: dict[str, Directions] = Field(description="node: fixed directions")
    load_cases: dict[str, dict[str, list[Real]]] = Field(description="name: {node: force}")
    limits: Limits = Field(description="What every load case must respect")
    catalogue: list[Positive] | None = Field(None, description="The available areas")
    areas: Areas | None = Field(None, description="Bounds on continuous areas, in place of a catalogue")
    reference_designs: list[ReferenceDesign] | None = Field(None, description="Known designs, for the reader")
