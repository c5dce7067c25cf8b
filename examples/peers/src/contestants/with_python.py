"""opensearch-py's DSL and bulk helper. Arguments and output are those of the Rust contestants."""

import json
import random
import sys
import time
from collections.abc import Callable
from datetime import datetime, timezone

from opensearchpy import Boolean, Date, Document, Double, GeoPoint, Integer, Keyword, Text
from opensearchpy import connections, helpers

WORDS = (
    "harbour winter engine letter garden signal market island "
    "bridge forest copper window thread silver meadow anchor"
).split()


class Article(Document):
    id = Keyword()
    title = Text(required=True)
    body = Text()
    author = Keyword()
    year = Integer()
    price = Double()
    in_stock = Boolean()
    tags = Keyword(multi=True)
    added = Date()
    shop = GeoPoint()

    class Index:
        name = "articles"


def article(number: int) -> Article:
    return Article(
        meta={"id": f"a{number:08}"},
        id=f"a{number:08}",
        title=" ".join(random.choices(WORDS, k=5)),
        body=" ".join(random.choices(WORDS, k=42)),
        author=" ".join(random.choices(WORDS, k=2)),
        year=random.randrange(1900, 2027),
        price=random.randrange(100, 10_000) / 100,
        in_stock=number % 2 == 0,
        tags=random.choices(WORDS, k=3),
        added=datetime.fromtimestamp(random.randrange(1_700_000_000), timezone.utc),
        shop={"lat": random.randrange(-8000, 8000) / 100, "lon": random.randrange(-17_000, 17_000) / 100},
    )


def prepare(work: str, url: str, count: int) -> Callable[[], object]:
    client = connections.create_connection(hosts=[url], timeout=120)
    if work == "search":
        return lambda: sum(len(list(Article.search()[:1000].execute())) for _ in range(count))
    if work == "get":
        return lambda: sum(Article.get(f"a{number % 1000:08}").year for number in range(count))
    lazy = map(article, range(count))
    articles = list(lazy) if work == "bulk" else lazy
    return lambda: helpers.bulk(client, (one.to_dict(True) for one in articles), chunk_size=1000)


def main() -> None:
    random.seed(1)
    run = prepare(sys.argv[1], sys.argv[2], int(sys.argv[3]))
    wall, cpu = time.perf_counter(), time.process_time()
    run()
    sample = {"wall_seconds": time.perf_counter() - wall, "cpu_seconds": time.process_time() - cpu}
    with open("/proc/self/status", encoding="ascii") as status:
        sizes = {line.split(":")[0]: int(line.split()[1]) / 1024 for line in status if line.endswith("kB\n")}
    print(json.dumps({**sample, "peak_megabytes": sizes["VmHWM"], "code_megabytes": sizes["RssFile"]}))


main()
