from railwatch.config import load_line
from railwatch.simulation import DEMO_LINE
from railwatch_services.alerts import Desk
from railwatch_services.demo.history import seed_history
from tests.support.desk import DAY_S, HOUR_S


def test_a_decline_is_due_before_its_limit_and_rests_once_closed(tmp_path):
    line, now_s = load_line(DEMO_LINE), 1_780_000_000.0
    seed_history(line, tmp_path, now_s)
    with Desk([line], tmp_path, clock=lambda: now_s) as desk:

        def declines():
            for _ in range(10):
                desk.tick()
            return [item for item in desk.work_list() if item.type == "decline"]

        (item,) = declines()
        (planted,) = line.simulation.declines
        assert item.section == planted.section
        assert 7 < (item.due_s - now_s) / DAY_S < planted.days_to_limit
        assert "days to the limit" in item.reading
        desk.close_alert(item.id, "east", "A corroded jumper")
        now_s += 2 * HOUR_S
        assert declines() == []
