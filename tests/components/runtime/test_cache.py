import time
from concurrent.futures import ThreadPoolExecutor

import engine
from components.runtime.cache import cached, key_of
from components.state.scene import Scene
from components.state.view import View
from engine.core.cache import disk_cache


def test_many_who_ask_for_one_result_cause_one_computation():
    calls = []

    def compute():
        calls.append(time.sleep(0.05))
        return "result"

    with ThreadPoolExecutor(6) as pool:
        results = list(pool.map(lambda _: cached(key_of("many"), compute), range(6)))
    assert (results, len(calls)) == (["result"] * 6, 1)


def test_a_damaged_entry_is_computed_again():
    cached(key := key_of("damaged"), lambda: "first")
    assert disk_cache().set(key, disk_cache().get(key)[:-4])
    assert cached(key, lambda: "second") == "second"


def test_keys_follow_the_content_of_the_data(data):
    frame = data.to_frame()
    first, same = (Scene(engine.load(frame), View()).key("x") for _ in range(2))
    frame.iloc[100, 0] += 1e-9
    assert first == same != Scene(engine.load(frame), View()).key("x")
