"""`stat` on an object whose layout takes several pages."""

from lrcstore import models
from lrcstore.cli.options import Location
from lrcstore.cli.stat import _stripes, _with_every_stripe


class PagedClient:
    """Has 25 stripes of one byte, and lists ten at a time."""

    def layout(self, bucket, key, *, offset=0):
        stop = min(offset + 10, 25)
        stripes = [
            models.Stripe(offset=at, size=1, code="replica:n=3", margin=2, shards=[])
            for at in range(offset, stop)
        ]
        return models.Layout.model_construct(
            stripes=stripes, next_offset=stop if stop < 25 else None
        )


def test_all_follows_the_pages():
    client, where = PagedClient(), Location.of_object("bucket/key")
    layout = _with_every_stripe(client, where, client.layout(*where))
    assert [stripe.offset for stripe in layout.stripes] == list(range(25))
    assert layout.next_offset is None


def test_the_weakest_of_one_page_are_not_called_the_weakest_of_all():
    *_, remark = _stripes(PagedClient().layout("bucket", "key"), every_stripe=False)
    assert "weakest 8 of the first 10 stripes" in remark
