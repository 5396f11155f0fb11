SELECT series, period, period_start, base_year, value, quality, until, source, known_at, raw_sha256,
       (
           SELECT min(withdrawn_at) FROM stored_withdrawals withdrawal
           WHERE withdrawal.withdrawn_at > vintage.known_at
             AND withdrawal.raw_sha256 = vintage.raw_sha256 AND withdrawal.series = vintage.series
             AND (withdrawal.period IS NULL OR withdrawal.period = vintage.period
                  AND withdrawal.base_year IS NOT DISTINCT FROM vintage.base_year)
       ) AS withdrawn_at
FROM (FROM derived_statutory UNION ALL FROM stored_observations) vintage
ORDER BY series, base_year, period_start, known_at;

COMMENT ON TABLE series_history IS 'Every vintage of every value';
COMMENT ON COLUMN series_history.withdrawn_at IS 'When its import was withdrawn; NULL if it stands';
