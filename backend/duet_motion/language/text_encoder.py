"""The prompt reader: a sentence encoder, fine-tuned to say what each of the two characters does."""

import torch
from torch import Tensor, nn
from torch.nn import functional


class TextEncoder(nn.Module):
    """Scores every known role for character A and for character B, and reads the side and tempo."""

    roles: Tensor

    def __init__(self, encoder: nn.Module, roles: Tensor) -> None:
        """`encoder` is a BERT from `transformers`; `roles` are (R, width) embeddings of the roles' sentences."""
        super().__init__()
        width = roles.shape[1]
        self.encoder = encoder
        self.register_buffer("roles", roles)
        self.attention = nn.Linear(width, 2)
        self.readers = nn.Parameter(torch.zeros(2, width, width))
        self.refinement = nn.Parameter(torch.zeros_like(roles))
        self.manner = nn.Linear(width, 7)

    def forward(self, ids: Tensor, mask: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """From (batch, L) tokens: (batch, 2, R) role logits, (batch, 2, 3) logits of the side and
        the tempo being -1, 0 or 1, and the (batch,) logit of the prompt being a known thing."""
        ignored = (1 - mask.float()) * -1e4
        hidden = self.encoder.embeddings(input_ids=ids)  # type: ignore[operator]
        for layer in self.encoder.encoder.layer:  # type: ignore[union-attr]
            output = layer(hidden, ignored[:, None, None])
            hidden = output[0] if isinstance(output, tuple) else output
        hidden = hidden.float()
        pooled = (self.attention(hidden) + ignored[..., None]).softmax(1).transpose(1, 2) @ hidden
        pooled = pooled + torch.stack([pooled[:, who] @ self.readers[who] for who in (0, 1)], 1)
        scores = 20 * functional.normalize(pooled, dim=-1) @ (self.roles + self.refinement).T
        manner = self.manner(ignored.softmax(1)[:, None] @ hidden)[:, 0]
        return scores, manner[:, :6].unflatten(1, (2, 3)), manner[:, 6]
