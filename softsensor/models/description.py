"""The base of the models as users describe them."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence

from softsensor.models.model import Model
from softsensor.models.signals import Settings, Signal


class ModelDescription(Settings):
    """A model's parameters, which become a `Model` once the signals' ranges are known."""

    @property
    def state_names(self) -> tuple[str, ...]:
        """The states that are estimated and published beside the outputs."""
        return ()

    @abstractmethod
    def mismatches(self, inputs: Sequence[str], outputs: Sequence[str]) -> Iterator[str]:
        """Every reason why the model does not fit these signals."""

    @abstractmethod
    def build(self, inputs: Mapping[str, Signal], outputs: Mapping[str, Signal]) -> Model:
        """The model, for signals with no mismatch."""
