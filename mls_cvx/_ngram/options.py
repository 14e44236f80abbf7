"""The choices that decide how a model is trained, checked before any text is read."""

from dataclasses import dataclass

from .._base.arguments import whole_number
from .._base.errors import InputError, LimitError, choose
from .._conditional.projector import Projector
from .._conditional.references import REFERENCES
from .._divergences.names import Entropy
from .._set.band import MLS, Band, BandLike, resolve_band
from .memory import require_room_for_tokens
from .trie import MAX_ORDER


@dataclass(frozen=True)
class Options:
    """`band` is None for the reference alone."""

    order: int
    reference: str
    add_lambda: float
    band: Band | None
    every_order: bool
    projector: Projector
    progress: bool

    @classmethod
    def checked(
        cls,
        *,
        order: int,
        reference: str,
        reference_only: bool,
        alpha: float | None,
        band: BandLike,
        every_order: bool,
        tuned: bool,
        add_lambda: float,
        projector: Projector,
        progress: bool,
    ) -> "Options":
        """From the arguments of `NgramModel.fit`; `tuned` says that it was given `tune_on`."""
        order = whole_number("order", order, 1)
        if order > MAX_ORDER:
            raise LimitError(
                f"order must be from 1 to {MAX_ORDER}, the most that KenLM loads; use {MAX_ORDER}"
            )
        reference = choose("reference", reference, {name: name for name in REFERENCES})
        if isinstance(projector.divergence, Entropy):
            raise InputError("'entropy' would ignore the reference; use divergence='kl'")
        if alpha is not None and (tuned or reference_only):
            raise InputError(
                "give at most one of alpha and tune_on, and no alpha with reference_only"
            )
        resolved = resolve_band(band, 1.0 if alpha is None else alpha)
        if reference_only and (every_order or resolved != MLS):
            raise InputError("reference_only projects nothing, so it takes no band or every_order")
        if every_order and reference == "add-lambda":
            raise InputError(
                "every_order needs a reference with lower orders, and 'add-lambda' has none; "
                "use 'kneser-ney' or 'witten-bell'"
            )
        if tuned and reference_only and reference != "kneser-ney":
            raise InputError(
                f"with reference_only, tune_on fits Kneser-Ney's discounts; {reference!r} has none"
            )
        if tuned and resolved != MLS and resolved.sqrt_widths is None:
            raise InputError(
                "tune_on chooses the alpha of band='mls' or the numbers of band='sqrt', and "
                f"finds nothing to choose in {resolved!r}"
            )
        return cls(
            order,
            reference,
            add_lambda,
            None if reference_only else resolved,
            bool(every_order),
            projector,
            progress,
        )

    def check_size(self, tokens: int) -> None:
        """Raise `LimitError` if a text of this many tokens cannot be trained on."""
        require_room_for_tokens(tokens)
