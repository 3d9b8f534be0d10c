-- The account that --demo made, which alone it may give a new password and token.
CREATE TABLE lazr_demo_accounts (
    account_id BIGINT PRIMARY KEY REFERENCES lazr_accounts (id) ON DELETE CASCADE
);
