"""What a .fis calls our methods and shapes. Where several words mean one thing, the first is MATLAB's."""

from vigilfuzzy.fuzzy.terms import Bell, Curve, Gaussian, Sigmoid

_PRODUCT = {"min": "min", "prod": "product", "algebraic_product": "product"}

# Each key of [System], its field of Operators, and our name for each of its words.
METHODS: dict[str, tuple[str, dict[str, str]]] = {
    "AndMethod": ("conjunction", _PRODUCT),
    "OrMethod": ("disjunction", {"max": "max", "probor": "probor", "algebraic_sum": "probor"}),
    "ImpMethod": ("implication", _PRODUCT),
    # MATLAB's sum adds up whole outlines, without a limit, which our "sum" does not.
    "AggMethod": ("aggregation", {"max": "max", "sum": "stack"}),
    "DefuzzMethod": ("defuzzification", {name: name for name in ("centroid", "bisector", "mom", "som", "lom")}),
}

CURVES: dict[str, type[Curve]] = {"gaussmf": Gaussian, "gbellmf": Bell, "sigmf": Sigmoid}
POINT_COUNTS = {"trimf": 3, "trapmf": 4, "linsmf": 2, "linzmf": 2}

# What a .fis has no place for travels in comments that start like this. Other programs pass over them.
REMARK = "% vigilfuzzy"
