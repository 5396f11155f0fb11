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

CREATE VIEW ordered_readings AS
SELECT contract, position, day, kwh, is_faulty
FROM readings
JOIN contracts USING (name)
ORDER BY contract, day, position;

-- The contracts that have readings but no row: how many, and the first three.
CREATE VIEW strangers AS
SELECT count(*), min_by(name, position, 3)
FROM (
    SELECT name, min(position) AS position
    FROM readings
    ANTI JOIN contract_rows USING (name)
    WHERE name <> ''
    GROUP BY name
);
