package sim

import "testing"

func TestATimelineIsDrawnWhereItIsBusiest(t *testing.T) {
	rows := make([]timelineRow, 5*maxChartedRows)
	if from, to := busiest(rows); from != 0 || to != maxChartedRows {
		t.Errorf("a quiet timeline is drawn from %d to %d", from, to)
	}
	rows[10].waiting = 2
	rows[900].drops = 3
	if from, to := busiest(rows); from > 900 || to <= 900 || to-from != maxChartedRows {
		t.Errorf("the drops at 900 are drawn from %d to %d", from, to)
	}
}
