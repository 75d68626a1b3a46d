# Example Prometheus rules for lrcstore. They expect the gateways under job="lrcstore".
# Every gateway reports the same cluster figures, so each rule folds them into one alert.
groups:
  - name: lrcstore-data
    rules:
      - alert: LrcstoreDataLost
        expr: max(lrcstore_lost_objects) > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $value }} objects cannot be read whole"
          description: Bring back the nodes that are down, and keep their disks.

      - alert: LrcstoreDataAtRisk
        expr: min(lrcstore_margin) == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: An object may not survive another node loss

      - alert: LrcstoreRepairStalled
        expr: >
          max(lrcstore_repair_queue_stripes) > 0
          unless sum(increase(lrcstore_repair_written_bytes_total[15m])) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} stripes await repair and none is being rebuilt"
          description: Repair needs a node that has room and no other shard of the stripe.

      - alert: LrcstoreCatalogOutdated
        expr: max(lrcstore_catalog_outdated) == 1
        labels: {severity: critical}
        annotations:
          summary: The catalog is older than the nodes
          description: Stop every gateway and run `lrcstore recover`.

      - alert: LrcstoreNotRackSafe
        expr: min(lrcstore_rack_safe) == 0 and max(lrcstore_racks) > 1
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: Some stripes would not survive the loss of a rack

      - alert: LrcstoreScrubOverdue
        expr: min(lrcstore_scrub_age_seconds) > 14 * 86400
        labels: {severity: warning}
        annotations:
          summary: No scrub has finished for two weeks

      - alert: LrcstoreBadShards
        expr: sum by (problem) (increase(lrcstore_bad_shards_total[1h])) > 0
        labels: {severity: warning}
        annotations:
          summary: "Reads have met {{ $labels.problem }} shards; a disk may be failing"

  - name: lrcstore-servers
    rules:
      - alert: LrcstoreGatewayDown
        expr: up{job="lrcstore"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "Gateway {{ $labels.instance }} or its catalog does not answer"

      - alert: LrcstoreNodeDown
        expr: max by (node, rack) (lrcstore_node_up) == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Node {{ $labels.node }} in {{ $labels.rack }} is down"

      - alert: LrcstoreNodeNearlyFull
        expr: min by (node, rack) (lrcstore_node_free_bytes / lrcstore_node_capacity_bytes) < 0.1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Node {{ $labels.node }} has {{ $value | humanizePercentage }} free"

      - alert: LrcstoreRequestsFailing
        expr: >
          sum(rate(lrcstore_request_seconds_count{status=~"5.."}[5m]))
          / sum(rate(lrcstore_request_seconds_count[5m])) > 0.05
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanizePercentage }} of requests fail"
