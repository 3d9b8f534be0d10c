-- Who each provider's people are here. A row outlives its account, so that someone whose
-- account was deleted is not given a new one.
CREATE TABLE lazr_oidc_identities (
    issuer {{text}} NOT NULL,
    subject {{text}} NOT NULL,
    account_id BIGINT REFERENCES lazr_accounts (id) ON DELETE SET NULL,
    -- Whether a claim made the account an administrator, and so can also unmake it.
    admin_by_claim BOOLEAN NOT NULL,
    PRIMARY KEY (issuer, subject)
);
CREATE INDEX lazr_oidc_identities_by_account ON lazr_oidc_identities (account_id);
