import time
from concurrent.futures import ThreadPoolExecutor

import engine
from components.cache import cached, key_of
from components.scene import Scene
from components.view import View


def test_many_who_ask_for_one_result_cause_one_computation():
    calls = []

    def compute():
        calls.append(time.sleep(0.05))
        return "result"

    with ThreadPoolExecutor(6) as pool:
        results = list(pool.map(lambda _: cached(key_of("many"), compute), range(6)))
    assert (results, len(calls)) == (["result"] * 6, 1)


def test_a_damaged_entry_is_computed_again(home):
    folder = home / "cache" / "results"
    before = set(folder.glob("*"))
    cached(key_of("damaged"), lambda: "first")
    for path in set(folder.glob("*")) - before:
        path.write_bytes(path.read_bytes()[:-4])
    assert cached(key_of("damaged"), lambda: "second") == "second"


def test_keys_follow_the_content_of_the_data(data):
    frame = data.to_frame()
    first, same = (Scene(engine.load(frame), View()).key("x") for _ in range(2))
    frame.iloc[100, 0] += 1e-9
    assert first == same != Scene(engine.load(frame), View()).key("x")
