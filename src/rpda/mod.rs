//! rpda
