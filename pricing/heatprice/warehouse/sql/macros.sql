-- A macro's argument is read first in FROM: later, a name like that of a column would mean the column.

-- A time as text that starts with its year, and has the seconds that DuckDB 1.0 needs.
CREATE OR REPLACE MACRO working.iso_text(given) AS regexp_replace(
    regexp_replace(trim(given::VARCHAR), '^(\d\d?)\.(\d\d?)\.(\d{4})', '\3-\2-\1'),
    '^([^:]+:\d\d)($|[^:])', '\1:00\2');

-- As for --as-of, a time without an offset is German time, and a date means the end of that day.
CREATE OR REPLACE MACRO working.moment_of(iso) AS CASE
    WHEN NOT regexp_matches(iso, '^(\d{4}\D|-?infinity)')  -- DuckDB takes 15/05/24 for the year 15
    THEN error('"' || iso || '" is no date. Write one such as '
               || chr(39) || '2024-05-15' || chr(39) || ', with the quotes.')
    WHEN length(iso) <= 10 THEN timezone('Europe/Berlin', iso::DATE + TIME '23:59:59.999999')
    WHEN regexp_matches(substr(iso, 12), '[-+A-Za-z]') THEN iso::TIMESTAMPTZ
    ELSE timezone('Europe/Berlin', iso::TIMESTAMP)
END;

CREATE OR REPLACE MACRO prices_on(day) AS TABLE
SELECT price_periods.*
FROM (SELECT timezone('Europe/Berlin', working.moment_of(iso_))::DATE AS day_
      FROM (SELECT working.iso_text(day) AS iso_)),
     price_periods
WHERE day_ BETWEEN valid_from AND coalesce(valid_until, 'infinity');

COMMENT ON MACRO TABLE prices_on IS
    'The rows of price_periods that hold on a day. A time stamp means its day in Germany.';

-- Statutory values have no file, count as always known, and give way to an import of their rank.
CREATE OR REPLACE MACRO values_as_of(moment) AS TABLE
SELECT series, period, period_start, base_year, value, quality, until, source, known_at, raw_sha256
FROM (SELECT working.moment_of(iso_) AS cutoff_ FROM (SELECT working.iso_text(moment) AS iso_)),
     series_history JOIN working.ranks USING (quality)
WHERE cutoff_ IS NOT NULL
  AND (raw_sha256 IS NULL OR known_at <= cutoff_)
  AND (withdrawn_at IS NULL OR withdrawn_at > cutoff_)
QUALIFY row_number() OVER (
    PARTITION BY series, base_year, period ORDER BY rank DESC, raw_sha256 IS NULL, known_at DESC) = 1
ORDER BY series, base_year, period_start;

COMMENT ON MACRO TABLE values_as_of IS
    'series_values as it was at a time. As for --as-of, that is German time unless it has an offset, and a date means the end of that day.';
