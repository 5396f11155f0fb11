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
    name VARCHAR, position BIGINT, day BIGINT, kwh BIGINT, is_faulty BOOLEAN
);

CREATE VIEW numbered_readings AS
SELECT contract, if(contract IS NULL, name, NULL) AS stranger, position, day, kwh, is_faulty
FROM named_readings
LEFT JOIN contracts USING (name);

-- A table, so that the join is done once and has the memory to itself.
CREATE TABLE readings AS FROM numbered_readings LIMIT 0;

CREATE VIEW ordered_readings AS
SELECT * EXCLUDE (stranger) FROM readings
WHERE contract IS NOT NULL
ORDER BY contract, day, position;

-- The contracts that have readings but no row: how many, and the first three.
CREATE VIEW strangers AS
SELECT count(*), min_by(stranger, position, 3)
FROM (
    SELECT stranger, min(position) AS position FROM readings WHERE stranger <> '' GROUP BY stranger
);
