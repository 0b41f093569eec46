"""DualFlow's training objective: the motion losses on all but the actor, and a triplet loss on the flow's velocity."""

import torch
from torch import Tensor
from torch.nn import functional

from ...motion.features import Part
from ...networks.supervision.objective import Objective, Tensors, Terms

_ALIKE = 0.6
"""The cosine similarity above which two prompts count as alike."""
_MARGIN = 0.2
"""In cosine distance."""


def triplet(velocities: Tensor, texts: Tensor) -> Tensor:
    """Return the mean of max(d(a, p) - d(a, n) + margin, 0) over every triplet in the batch.

    d is the cosine distance between rows of the (batch, N) velocities. The row p has a prompt like a's, and n one
    unlike it, by the (batch, M) `texts`. Rows without a prompt take no part.
    """
    directions, meanings = (functional.normalize(rows) for rows in (velocities, texts))
    distance, alike, prompted = 1 - directions @ directions.T, meanings @ meanings.T > _ALIKE, texts.any(1)
    unlike = ~alike & prompted & prompted[:, None]
    triples = (alike & ~torch.eye(len(alike), dtype=torch.bool, device=alike.device))[:, :, None] & unlike[:, None]
    return ((distance[:, :, None] - distance[:, None] + _MARGIN).relu() * triples).sum() / triples.sum().clamp(min=1)


class ContrastiveFlowObjective(Objective):
    """The flow's velocity is v = (x_0 - x_t) / noise level, and the triplet loss takes its mean over time."""

    def terms(self, batch: Tensors, x_0: Tensor) -> Terms:
        level, found = batch["level"], batch["retrieved"]
        retrieved = self.normalised(found) * found.any(-1, keepdim=True)
        x_t, predicted = self.denoise(batch, x_0, batch["music"], retrieved)
        is_actor = batch["known"][..., Part.BODY].all(2)
        predicted = torch.where(is_actor[..., None, None], x_0, predicted)
        terms = self.compare(predicted, x_0, level, batch["mask"])
        velocity = (predicted - x_t) / level[:, None, None, None] * batch["mask"][:, None, :, None]
        # What follows the embedding, the flag that tells A from B, says nothing of what a prompt means.
        meanings = batch["text"][..., : self.network.shape.text]
        contrast = triplet(velocity.mean(2).flatten(1), meanings.flatten(1))
        return terms | {"triplet": self.loss.weights.triplet * contrast}
