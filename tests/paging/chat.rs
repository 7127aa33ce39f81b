//! Slack, Discord, Teams and Google Chat.

use std::time::Duration;

use crate::common::{Receiver, Reply, events};
use crate::services::{self, taken};
use crate::{flooded, replay_to, stormy, test_notify};

/// The four mocks, and the receivers that lead to them.
fn chats() -> ([Receiver; 4], String) {
    let mocks =
        [services::slack(), services::discord(), services::teams(), services::google_chat()];
    let [slack, discord, teams, google] = mocks.each_ref().map(|mock| &mock.url);
    let receivers = format!(
        "{{type: slack, url: '{slack}'}}, {{type: discord, url: '{discord}/api/webhooks/1/token'}}, \
         {{type: teams, url: '{teams}'}}, {{type: google_chat, url: '{google}'}}"
    );
    (mocks, receivers)
}

#[test]
fn each_service_takes_the_test_alert_and_its_answer_is_printed() {
    let (mocks, receivers) = chats();
    let printed = test_notify(&receivers).ok();
    assert_eq!(printed.lines().filter(|line| line.starts_with("ok ")).count(), 4, "{printed}");
    assert!(printed.lines().next().unwrap().ends_with("it answered 200 OK: ok"), "{printed}");
    for mock in &mocks {
        let [body] = &taken(mock)[..] else { panic!("{:?}", mock.exchanges()) };
        let text = body.to_string();
        assert!(
            text.contains("Test: low scan at 192.0.2.1") && text.contains("https://ops.example/"),
            "{text}"
        );
    }
}

#[test]
fn name_can_mention_nobody_and_become_no_markup() {
    let ((mocks, receivers), hook) = (chats(), Receiver::answering(200));
    let name = "<!here> <users/all> @everyone ``` [x](http://e) {{DATE()}} *b*";
    let settings = format!(
        "networks: [{{cidr: 10.0.0.12, name: '{name}'}}]\nnotify: {{webhook: '{}', receivers: [{receivers}]}}",
        hook.url
    );
    assert!(replay_to(&settings, &flooded(58)).ok().contains(name), "the log has it as it is");
    let chat_bodies = mocks.iter().map(|mock| taken(mock)[0].to_string());
    for text in chat_bodies.chain([taken(&hook)[0]["text"].to_string()]) {
        assert!(text.contains("‹!here› ‹users/all› ＠everyone ˋˋˋ"), "{text}");
        for markup in ["<!", "<users", "@e", "](", "http://e", "{{D", "*b*"] {
            assert!(!text.contains(markup), "{markup} in {text}");
        }
    }
}

#[test]
fn storm_becomes_a_few_digests_that_count_every_event_and_break_no_limit() {
    let (mocks, receivers) = chats();
    let long_name = "😀".repeat(64);
    let settings = format!(
        "networks: [{{cidr: 0.0.0.0/0, name: {long_name}}}]\nnotify: {{receivers: [{receivers}]}}"
    );
    let log = replay_to(&settings, &stormy(20)).ok();
    let count = ["firing", "updated", "resolved"].map(|kind| events(&log, kind).len());
    assert!(count[0] >= 20, "{count:?}");
    for mock in &mocks {
        let posts = taken(mock).len();
        assert!(posts < count[0] / 2, "{posts} posts");
    }
    let told = taken(&mocks[0]).into_iter().map(|post| {
        let digest = post["text"].as_str().unwrap().split_once(" events: ");
        digest.map_or(1, |(count, _)| count.parse().unwrap())
    });
    assert_eq!(told.sum::<usize>(), count.iter().sum::<usize>());
}

#[test]
fn retry_after_is_obeyed_and_a_refusal_inside_a_200_from_teams_is_tried_again() {
    let throttled = Reply { headers: "retry-after: 3\r\n".to_owned(), ..Reply::new(429, "") };
    let hidden = Reply::new(200, "Microsoft Teams endpoint returned HTTP error 429 with ContextId");
    let [slack, teams] = [throttled, hidden].map(|first| {
        let mut first = Some(first);
        Receiver::judging(move |_| first.take().unwrap_or(Reply::new(200, "1")))
    });
    let receivers =
        format!("{{type: slack, url: '{}'}}, {{type: teams, url: '{}'}}", slack.url, teams.url);
    replay_to(&format!("notify: {{receivers: [{receivers}]}}"), &flooded(58)).ok();
    for (mock, least_wait) in [(slack, 3), (teams, 1)] {
        let [(first, _), (second, _)] = &mock.exchanges()[..] else {
            panic!("{:?}", mock.exchanges())
        };
        assert_eq!(first.body, second.body);
        assert!(second.arrived - first.arrived >= Duration::from_secs(least_wait));
    }
}
