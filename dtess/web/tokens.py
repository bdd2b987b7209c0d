"""Who may do what. A token names its role or desk, and is signed with the store's secret."""

import base64
import hmac
from dataclasses import dataclass

TRAINER, SOLO = "trainer", "solo"


def seat_holder(desk: str, seat: int) -> str:
    """For a member of a crew, by their position in it."""
    return f"{desk}~{seat}"


def desk_and_seat(holder: str) -> tuple[str, int | None]:
    desk, _, seat = holder.partition("~")
    return desk, int(seat) if seat else None


@dataclass(frozen=True)
class Tokens:
    secret: bytes

    def issue(self, holder: str) -> str:
        """For TRAINER, SOLO, the id of a desk, or a seat at it."""
        signature = hmac.digest(self.secret, holder.encode("utf-8", "replace"), "sha256")[:24]
        return f"{holder}.{base64.urlsafe_b64encode(signature).decode()}"

    def holder(self, token: str) -> str | None:
        claimed = token.partition(".")[0]
        genuine = hmac.compare_digest(
            self.issue(claimed).encode("utf-8", "replace"), token.encode("utf-8", "replace")
        )
        return claimed if genuine else None
