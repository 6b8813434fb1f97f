"""One record per model, with all that differs between them, and the keywords that they share."""

from covsel._model.concord import CONCORD
from covsel._model.glasso import GLASSO
from covsel._model.model import Model
from covsel._support.messages import check_choice

MODELS: dict[str, Model] = {model.name: model for model in (CONCORD, GLASSO)}


def model_named(name: str) -> Model:
    check_choice("model", name, MODELS)
    return MODELS[name]
