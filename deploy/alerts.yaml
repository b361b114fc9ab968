# Prometheus rules. docs/failures.md says what to do about the failures behind them.
groups:
  - name: tiletide
    rules:
      - alert: TiletideLayerStopped
        expr: max by (layer) (tiletide_layer_stopped) == 1
        for: 1m
        labels: { severity: critical }
        annotations: { summary: 'The layer {{ $labels.layer }} has stopped. `tiletide status` says why.' }
      - alert: TiletideNoWorker
        expr: max by (layer) (tiletide_layer_state{state="no-worker"}) == 1
        for: 1m
        labels: { severity: critical }
        annotations: { summary: 'No worker keeps the layer {{ $labels.layer }} current.' }
      - alert: TiletideServiceDown
        expr: min by (service) (tiletide_up) == 0
        for: 2m
        labels: { severity: critical }
        annotations: { summary: 'A process cannot reach the {{ $labels.service }}.' }
      - alert: TiletideAbsent
        expr: absent(tiletide_up)
        for: 5m
        labels: { severity: critical }
        annotations: { summary: 'No process answers a scrape.' }
      # A busy layer's deepest levels trail by a minute or two on purpose.
      - alert: TiletideLayerBehind
        expr: max by (layer) (tiletide_layer_lag_seconds) > 300
        for: 10m
        labels: { severity: warning }
        annotations: { summary: 'The layer {{ $labels.layer }} is over five minutes behind.' }
      - alert: TiletideManyRejects
        expr: >-
          sum by (layer) (rate(tiletide_rejected_records_total[5m]))
          > 0.05 * sum by (layer) (rate(tiletide_binned_records_total[5m]))
        for: 10m
        labels: { severity: warning }
        annotations: { summary: 'The layer {{ $labels.layer }} rejects over one record in twenty.' }
      - alert: TiletideRequestsFailing
        expr: sum(rate(tiletide_http_failures_total{status=~"5.."}[5m])) > 0
        for: 10m
        labels: { severity: warning }
        annotations: { summary: 'Servers answer with errors of their own.' }
