from bs_server.meter.history import Figures, History
from common.scenario.limits import HISTORY


def test_the_series_for_a_result_file_has_every_interval_held():
    history = History(capacity=HISTORY + 5)
    for t in range(HISTORY + 5):
        history.append(Figures(sum_rate=t))
    assert history.series()["sum_rate"].tolist() == list(range(HISTORY + 5))
