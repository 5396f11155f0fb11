-- Brings each contract's rows and readings together, wherever they stand in their files.
-- A contract goes by the position of its first row, so the results keep the order of the file.

CREATE TABLE contracts_with_several_rows AS
SELECT name, min(position) AS contract
FROM contract_rows
GROUP BY name
HAVING count(*) > 1;

CREATE VIEW numbered_rows AS
SELECT coalesce(contract, position) AS contract, contract_rows.*
FROM contract_rows
LEFT JOIN contracts_with_several_rows USING (name);

CREATE VIEW contracts AS
SELECT contract, name FROM numbered_rows WHERE position = contract;

CREATE VIEW ordered_rows AS
FROM numbered_rows ORDER BY contract, first, position;

-- The readings as they are read, until `numbered_readings` takes them into `readings`.
CREATE TABLE named_readings (
    name VARCHAR, meter VARCHAR, position BIGINT, day BIGINT, kwh BIGINT, factor BIGINT,
    turn BIGINT, since BIGINT, until BIGINT, is_faulty BOOLEAN
);

CREATE VIEW numbered_readings AS
SELECT contract, if(contract IS NULL, name, NULL) AS stranger, named_readings.* EXCLUDE (name)
FROM named_readings
LEFT JOIN contracts USING (name);

-- A table, so that the join is done once and has the memory to itself.
CREATE TABLE readings AS FROM numbered_readings LIMIT 0;

CREATE VIEW ordered_readings AS
SELECT * EXCLUDE (stranger) FROM readings
WHERE contract IS NOT NULL
ORDER BY contract, meter, day, position;

-- The contracts that have readings but no row, each with its first reading.
CREATE VIEW strangers AS
SELECT stranger, min(position) AS position FROM readings
WHERE stranger IS NOT NULL AND NOT is_faulty
GROUP BY stranger;

-- An id without what programs add or drop: capitals, signs, leading zeros and a float's `.0`.
CREATE MACRO bare(id) AS ltrim(regexp_replace(lower(id), '\.0$|[^\pL\pN]', '', 'g'), '0');

CREATE VIEW strangers_and_namesakes AS
SELECT stranger, position, name, contract
FROM strangers
LEFT JOIN contracts ON bare(stranger) = bare(name);
